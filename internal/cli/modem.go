package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"crnode/internal/offline/transfer"
	"crnode/internal/view/figure"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/unit"
)

func modemCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "modem", Short: "Turn a file into bursts of samples, and back",
		Args: arguments(0, 0), RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(encodeCommand(), decodeCommand(), curvesCommand())
	return cmd
}

func samplesFlag(cmd *cobra.Command, c *modem.Config) {
	cmd.Flags().Float64Var(&c.SamplesPerSymbol, "samples-per-symbol", 4,
		"the sample rate over the symbol rate; this `number` need not be whole")
}

func frameFlag(cmd *cobra.Command, f *modem.Format) {
	parsedFlag(cmd, f, "frame", "number", modem.ParseFormat, "the frame format: 1, or 2 for LDPC codes and an equaliser (default 1)")
}

func encodeCommand() *cobra.Command {
	e := transfer.Encoder{Scheme: modem.QPSK12}
	var info iq.Info
	cmd := &cobra.Command{
		Use:     "encode PAYLOAD OUT",
		Short:   "Write a file's bytes as bursts, with silence between them",
		Long:    "Write a file's bytes as bursts, with silence between them. OUT's name gives its format; - is standard input or output.",
		Example: "  cr-node modem encode photo.jpg tx.cs8 --frame 2 --scheme qpsk-1/2 --samples-per-symbol 8",
		Args:    arguments(2, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			frames, samples, err := e.EncodeFile(args[0], args[1], info)
			if errors.Is(err, transfer.ErrWriting) {
				return failed(err)
			} else if err != nil {
				return withFlagHint(err)
			}
			cmd.PrintErrf("wrote %d frames of %v in %d samples\n", frames, e.Scheme, samples)
			return nil
		},
	}
	samplesFlag(cmd, &e.Config)
	recordingFlags(cmd, &info)
	parsedFlag(cmd, &e.Scheme, "scheme", "name", modem.ParseScheme,
		"bpsk, qpsk, 16qam, 64qam or in frame 2 256qam, at 1/2, 2/3 or 3/4; or 256qam-4/5 (default qpsk-1/2)")
	frameFlag(cmd, &e.Config.Format)
	cmd.Flags().IntVar(&e.PacketBytes, "packet-bytes", 256, "the payload of each frame")
	cmd.Flags().IntVar(&e.Gap, "gap", 128, "the silence around each burst, in `symbols`")
	return cmd
}

func decodeCommand() *cobra.Command {
	var (
		config modem.Config
		given  iq.Info
		offset unit.Hertz
		out    string
		asJSON bool
		search bool
	)
	cmd := &cobra.Command{
		Use:     "decode IN",
		Short:   "Print each good frame in a recording",
		Example: "  cr-node modem decode rx.cu8 --samples-per-symbol 8 --out photo.jpg",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			recording, err := iq.Open(args[0], given)
			if err != nil {
				return withFlagHint(err)
			}
			defer func() { _ = recording.Close() }()
			recording.Tolerate(0)
			if offset != 0 && recording.Info().Rate == 0 {
				return errors.New("--offset needs the sample rate, which is unknown; give --sample-rate")
			} else if offset != 0 {
				config.Offset = float64(offset / recording.Info().Rate)
			}
			reach := 0.0
			if search {
				reach = searchReach(recording.Info(), offset)
			}
			file := transfer.Assembler{Keep: out != ""}
			err = transfer.Decode(recording, config, reach, func(r modem.Reception) error {
				file.Add(r.Frame)
				return failed(printReception(cmd, r, recording.Info().Rate/unit.Hertz(config.SamplesPerSymbol), asJSON))
			})
			for _, warning := range recording.Warnings() {
				warner(cmd)(warning)
			}
			if err != nil {
				return err
			}
			cmd.PrintErrln(file.Summary())
			if out == "" {
				return nil
			}
			return failed(file.Save(out))
		},
	}
	samplesFlag(cmd, &config)
	recordingFlags(cmd, &given)
	jsonFlag(cmd, &asJSON)
	parsedFlag(cmd, &offset, "offset", "hertz", unit.ParseHertz, "the carrier's distance from the recording's centre")
	cmd.Flags().BoolVar(&search, "search", false,
		"look as far as crystals of ±100 ppm put the carrier; everywhere, if the recording's centre is unknown")
	cmd.Flags().StringVar(&out, "out", "", "join the payloads into this `file`")
	return cmd
}

// searchReach is in cycles a sample.
func searchReach(info iq.Info, offset unit.Hertz) float64 {
	if info.Rate == 0 || info.Center == 0 {
		return 1
	}
	return float64(modem.SearchReach(info.Center+offset) / info.Rate)
}

// printReception takes a symbol rate of zero if it is unknown.
func printReception(cmd *cobra.Command, r modem.Reception, symbolRate unit.Hertz, asJSON bool) (err error) {
	hertz, aside := "null", ""
	if symbolRate > 0 {
		hertz = fmt.Sprintf("%.0f", r.FrequencyError*float64(symbolRate))
		aside = " (" + hertz + " Hz)"
	}
	if asJSON {
		_, err = fmt.Fprintf(cmd.OutOrStdout(),
			`{"sequence":%d,"link":%d,"frame":%d,"scheme":"%v","snr_db":%.2f,"frequency_error":%.5f,"frequency_error_hz":%s,"sample":%d,"payload":"%x"}`+"\n",
			r.Sequence, r.Link, uint8(r.Format), r.Scheme, float64(r.SNR), r.FrequencyError, hertz, r.Sample, r.Payload)
	} else {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "frame %d at sample %d: %d bytes of %v, Es/N0 %v, carrier off by "+
			"%+.1f%% of the symbol rate%s\n",
			r.Sequence, r.Sample, len(r.Payload), r.Scheme, r.SNR, 100*r.FrequencyError, aside)
	}
	return err
}

func curvesCommand() *cobra.Command {
	const shownBytes, shownShare = 256, 0.9
	var frames int
	var csv, plot string
	var style styleFlags
	var format modem.Format
	cmd := &cobra.Command{
		Use:     "curves",
		Short:   "Show the modem's error curves, or measure them anew",
		Example: "  cr-node modem curves --frame 2 --measure 1000 --csv radio/modem/curves2.csv --plot curves.svg",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			curves := format.Curves()
			if frames < 0 {
				return errors.New("--measure must not be negative")
			} else if frames > 0 {
				bar := newProgress(cmd)
				curves, err = format.MeasureCurves(cmd.Context(), frames,
					func(done, total int) { bar.update(int64(done), int64(total), "curves") })
				bar.clear()
				if err != nil {
					return failed(err)
				}
			}
			if csv != "" {
				err = save(csv, curves.WriteCSV)
			}
			if plot != "" {
				err = errors.Join(err, style.draw(cmd, plot, figure.ErrorCurves(curves, shownBytes)...))
			}
			return errors.Join(err, show(cmd, false, curves, func(p *page, curves modem.Curves) {
				p.linef("Es/N0 at which %g%% of %d-byte frames get through\n", 100*shownShare, shownBytes)
				p.row("scheme", "symbols", "modem", "ideal receiver")
				for _, s := range format.Schemes() {
					got, ideal := curves.Of(s, shownBytes).Needs(shownShare)
					p.row(s.String(), fmt.Sprint(format.Symbols(s, shownBytes, 1)), got.String(), ideal.String())
				}
			}))
		},
	}
	cmd.Flags().IntVar(&frames, "measure", 0, "measure with this many `frames` a point")
	cmd.Flags().StringVar(&csv, "csv", "", "write all points to this `file`")
	frameFlag(cmd, &format)
	plotFlag(cmd, &plot, "the curves")
	style.registerCaption(cmd)
	return cmd
}
