"""What a deployment delivers once its vehicles are sometimes busy."""
