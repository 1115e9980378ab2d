"""Proves finished results again, in a form that the checker can replay."""
