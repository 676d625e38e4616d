"""From bytes to text, and from text to values as people write them."""
