package dsp

// Every arm64 processor has NEON.
var useVectors = true
