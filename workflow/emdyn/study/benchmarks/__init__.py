"""Speed and skill beside other tools, measured in one run."""
