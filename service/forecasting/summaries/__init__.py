"""What is read off the paths besides their quantiles."""
