"""Training and measuring models. The monitor itself never imports this package."""
