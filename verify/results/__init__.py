"""What each command finds. Every result is a frozen value that saves as JSON."""
