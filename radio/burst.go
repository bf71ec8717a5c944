package radio

// BurstTransmitter is a [Transmitter] that can put several frames into one span, at a rate that is as much higher.
type BurstTransmitter interface {
	// TransmitBurst sends as many of the first frames as its fastest rate fits into the span, which is one at
	// least unless it fails. They are of one link and size, and their numbers rise.
	TransmitBurst(Span, []Frame) (sent int, err error)
}

// Burst is what a receiver made of one.
type Burst struct {
	// First is the sequence number of its first frame, whether that arrived or not.
	First uint32
	// Frames are those that arrived intact, in order.
	Frames []Frame
	// Room is the most frames that would have got through in the span, as the channel then was.
	Room int
}

// BurstReceiver is a [Receiver] for what a [BurstTransmitter] sends.
type BurstReceiver interface {
	// ReceiveBurst returns the link's burst if one was heard in the span, even if all its frames are lost. They
	// are valid until the next call.
	ReceiveBurst(span Span, link int) (b Burst, heard bool, err error)
}

// TransmitBurst sends a burst if the transmitter can, and otherwise the first frame.
func TransmitBurst(tx Transmitter, span Span, frames []Frame) (sent int, err error) {
	if bursts, ok := tx.(BurstTransmitter); ok {
		return bursts.TransmitBurst(span, frames)
	}
	return 1, tx.Transmit(span, frames[0])
}

// ReceiveBurst receives a burst if the receiver can, and otherwise a frame as a burst of one.
func ReceiveBurst(rx Receiver, span Span, link int) (b Burst, heard bool, err error) {
	if bursts, ok := rx.(BurstReceiver); ok {
		return bursts.ReceiveBurst(span, link)
	}
	frame, heard, err := rx.Receive(span, link)
	return Burst{First: frame.Sequence, Frames: []Frame{frame}, Room: 1}, heard, err
}
