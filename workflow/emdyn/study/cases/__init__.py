"""Case studies: equations fitted to real measurements, and scored as their specialists do."""
