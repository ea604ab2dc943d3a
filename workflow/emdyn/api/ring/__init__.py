"""The paper's model as users meet it: one field on a ring."""
