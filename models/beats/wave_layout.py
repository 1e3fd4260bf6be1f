"""What the wave network takes and gives, shared by its training and its use."""

NETWORK_FILE = "waves.onnx"
HOP = 64  # a call takes a whole number of these samples
STEP = 8  # samples to one step inside the network
DELAY = 96  # each output describes the sample this far back, so that it has seen what followed
SAMPLES_PER_OUTPUT = 2
BEAT, P_WAVE, VENTRICULAR, QUALITY = HEADS = range(4)  # P is taught so that it is not taken for R
