"""Setting up a camera: chessboard calibration and printable targets."""
