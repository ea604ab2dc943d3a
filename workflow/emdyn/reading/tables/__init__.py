"""What the headings and columns of any table mean."""
