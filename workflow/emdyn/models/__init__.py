"""What a model is: it steps states forward, and gives its derivatives."""
