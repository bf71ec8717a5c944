package unpack

import (
	"bytes"
	"slices"
)

// The kinds that some readers take, or have advice for.
const (
	NumPy  = "a NumPy array"
	MATLAB = "a MATLAB file"
	Pcap   = "a capture of packets"
	Pcapng = "a capture of packets, as pcapng"
	Text   = "text"
)

var kinds = []struct {
	name   string
	magics []string
}{
	{NumPy, []string{"\x93NUMPY"}},
	{MATLAB, []string{"MATLAB 5.0 MAT", "MATLAB 7.3 MAT"}},
	{Pcap, []string{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d"}},
	{Pcapng, []string{"\x0a\x0d\x0d\x0a"}},
	{"an HDF5 file", []string{"\x89HDF\r\n\x1a\n"}},
	{"a picture", []string{"\x89PNG\r\n", "\xff\xd8\xff\xe0\x00\x10JFIF", "GIF89a"}},
	{"a PDF file", []string{"%PDF-"}},
	{"a program", []string{"\x7fELF\x01", "\x7fELF\x02"}},
	{"compressed audio", []string{"fLaC", "OggS\x00", "ID3\x03\x00", "ID3\x04\x00"}},
	{"a 7-Zip archive, which must be unpacked first", []string{"7z\xbc\xaf\x27\x1c"}},
	{"a RAR archive, which must be unpacked first", []string{"Rar!\x1a\x07"}},
	{"packed by lz4, and must be unpacked first", []string{"\x04\x22\x4d\x18"}},
	{"a Midas BLUE file", []string{"BLUEEEEI", "BLUEIEEE"}},
	{"a SatDump ZIQ file", []string{"ZIQ_"}},
	{"an rfcap file", []string{"RFCAP1"}},
	{"a LabVIEW TDMS file", []string{"TDSm"}},
	{"a Parquet table", []string{"PAR1"}},
	{"an old Office document", []string{"\xd0\xcf\x11\xe0\xa1\xb1"}},
}

// Kind says what a file is, in words that can follow "it is". It is empty if its first bytes do not tell.
func (f *File) Kind() string {
	// Fewer than leastText printable bytes could be samples. Text has a line's end, a space or a comma.
	const looked, leastText = 512, 32
	head, _ := f.Peek(looked)
	for _, kind := range kinds {
		if slices.ContainsFunc(kind.magics, func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }) {
			return kind.name
		}
	}
	unprintable := func(c byte) bool { return c > '~' || (c < ' ' && c != '\n' && c != '\r' && c != '\t') }
	head = bytes.TrimPrefix(head, []byte("\ufeff"))
	if len(head) >= leastText && !slices.ContainsFunc(head, unprintable) && bytes.ContainsAny(head, "\n ,") {
		return Text
	}
	return ""
}
