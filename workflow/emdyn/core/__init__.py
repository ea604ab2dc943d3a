"""What every room needs: errors, settings, seeds and the data that training sees."""
