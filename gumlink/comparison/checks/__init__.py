"""What the model is checked against: Burns, a closed form, simulation, and a review."""
