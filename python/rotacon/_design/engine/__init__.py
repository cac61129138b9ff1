"""What the searches are made of: objectives, charts and descent."""
