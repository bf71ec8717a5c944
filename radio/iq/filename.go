package iq

import (
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"crnode/internal/unpack"
	"crnode/unit"
)

var (
	gqrxName    = regexp.MustCompile(`gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	osmocomName = regexp.MustCompile(`-f(\d\.\d+e\+\d+)-s(\d\.\d+e\+\d+)(-t|\.)`)
	kiwiName    = regexp.MustCompile(`^\d{8}t\d{6}z_(\d+)_`)
	// URH writes _ or a comma for the decimal point, and may add a bandwidth after the rate.
	urhNumber     = regexp.MustCompile(`-(0|[1-9]\d{0,2})[_,](\d+[kmg]?(?:hz|sps))`)
	urhBandwidth  = regexp.MustCompile(`(hz-[\d.]+[kmg]?sps)-[\d.]+[kmg]?hz`)
	portaPackLine = regexp.MustCompile(`(?m)^\W*(sample_rate|center_frequency) *= *(\d+)\s*$`)
	bareMega      = regexp.MustCompile(`[_-]\d+(\.\d+)?M[_.-]`)
	nameBreak     = regexp.MustCompile(`[_\- ()@+]+`)
	centerToken   = regexp.MustCompile(`^\d+(\.\d+)?(m|[kmg]?hz)$`)
	bandwidthWord = regexp.MustCompile(`^(bw|bandwidth|sf\d+|lora)$`)
	rateToken     = regexp.MustCompile(`^\d+(\.\d+)?(k|[kmg]?sps)$`)
)

// infoFromName reads the names of gqrx, osmocom_fft and KiwiSDR, and rtl_433's convention, which SDR#, SDR++ and
// URH fit too: a word ending in M or Hz is the centre, and one ending in k or sps is the rate. Two words that
// disagree leave the value unknown.
func infoFromName(name string) (info Info) {
	name = strings.ToLower(name)
	extension := filepath.Ext(name)
	info.Format, _ = ParseFormat(strings.TrimPrefix(extension, "."))
	if parts := gqrxName.FindStringSubmatch(name); parts != nil {
		gqrx := Info{Format: Format{kind: 'f', width: 4}}
		gqrx.Center, _ = unit.ParseHertz(parts[1])
		gqrx.Rate, _ = unit.ParseHertz(parts[2])
		return info.or(gqrx)
	}
	if parts := osmocomName.FindStringSubmatch(name); parts != nil {
		info.Center, _ = unit.ParseHertz(parts[1])
		info.Rate, _ = unit.ParseHertz(parts[2])
		return info
	}
	if parts := kiwiName.FindStringSubmatch(name); parts != nil {
		info.Center, _ = unit.ParseHertz(parts[1])
		return info
	}
	stem := urhNumber.ReplaceAllString(strings.TrimSuffix(name, extension), "-$1.$2")
	words := nameBreak.Split(urhBandwidth.ReplaceAllString(stem, "$1"), -1)
	info.Center, info.Rate = onlyValue(words, centerToken), onlyValue(words, rateToken)
	return info
}

// rateForCenter returns the number in a name like wifi_20M.cs16, or 0. By rtl_433's convention it is a centre,
// but no dongle of rtl_433 tunes so low, and other people write their sample rates that way.
func rateForCenter(name string, named Info) unit.Hertz {
	const lowestTuning = 24 * unit.MHz
	if named.Rate != 0 || named.Center >= lowestTuning || !bareMega.MatchString(name) {
		return 0
	}
	return named.Center
}

// mayNameBandwidth reports whether a name has its bare number of kilohertz elsewhere than rtl_433 puts the rate, which is
// after the centre, or speaks of a bandwidth.
func mayNameBandwidth(name string) bool {
	name = strings.ToLower(name)
	words := nameBreak.Split(strings.TrimSuffix(name, filepath.Ext(name)), -1)
	rate := slices.IndexFunc(words, rateToken.MatchString)
	if rate < 0 || strings.HasSuffix(words[rate], "sps") {
		return false
	}
	return slices.ContainsFunc(words[rate:], centerToken.MatchString) || slices.ContainsFunc(words[max(0, rate-1):rate], bandwidthWord.MatchString)
}

func onlyValue(words []string, pattern *regexp.Regexp) (value unit.Hertz) {
	for _, word := range words {
		if !pattern.MatchString(word) {
			continue
		}
		v, _ := unit.ParseHertz(word)
		if value != 0 && v != value {
			return 0
		}
		value = v
	}
	return value
}

// infoFromPortaPack reads the text file beside a capture, if there is one.
func infoFromPortaPack(capture *unpack.File, stem string) (info Info) {
	file, err := capture.Beside(stem+".TXT", unpack.Unlimited)
	if err != nil {
		file, err = capture.Beside(stem+".txt", unpack.Unlimited)
	}
	if err != nil {
		return info
	}
	defer func() { _ = file.Close() }()
	text, _ := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), 1<<12))
	for _, line := range portaPackLine.FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r", "\n"), -1) {
		if line[1] == "sample_rate" {
			info.Rate, _ = unit.ParseHertz(line[2])
		} else {
			info.Center, _ = unit.ParseHertz(line[2])
		}
	}
	return info
}
