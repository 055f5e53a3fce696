"""The Kalman filter, adaptive noise and ego-motion compensation."""
