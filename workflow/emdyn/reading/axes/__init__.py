"""Which axis is which, and where its times and sites lie."""
