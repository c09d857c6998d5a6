"""Ways to steer a session and to hear from it. Every message goes through the desk."""
