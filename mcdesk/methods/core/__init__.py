"""What every run is made of, and what a method is written against."""
