"""The error-state Kalman filter. docs/estimators.md gives the reasons for its shape."""
