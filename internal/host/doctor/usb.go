package doctor

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// model is a kind of radio.
type model struct {
	name string
	// ids are its vendors' and products' numbers on USB.
	ids []string
	// address names the only one. With a serial after bySerial it names one of several.
	address, bySerial string
	// driver is SoapySDR's for it, or else the name of its own library. install is Debian's command for that.
	driver, install string
}

func soapyModel(name, driver, module string, ids ...string) model {
	address := "soapy://driver=" + driver
	return model{name: name, ids: ids, address: address, driver: driver, install: "sudo apt install soapysdr0.8-module-" + module}
}

var models = []model{
	{name: "RTL-SDR", ids: []string{"0bda:2832", "0bda:2838"}, address: "rtlsdr://0", driver: "librtlsdr", install: "sudo apt install rtl-sdr"},
	{
		name: "ADALM-Pluto", ids: []string{"0456:b673"}, address: "pluto://", bySerial: "pluto://serial=",
		driver: "libiio", install: "sudo apt install libiio0",
	},
	{
		name: "USRP B2xx", ids: []string{"2500:0020", "2500:0021", "2500:0022", "3923:7813", "3923:7814"},
		// With a type, UHD looks only on USB.
		address: "soapy://driver=uhd,type=b200", bySerial: "soapy://driver=uhd,type=b200,serial=",
		driver: "uhd", install: "sudo apt install soapysdr0.8-module-uhd uhd-host && sudo uhd_images_downloader -t b2xx",
	},
	soapyModel("HackRF", "hackrf", "hackrf", "1d50:6089"),
	soapyModel("LimeSDR", "lime", "lms7", "1d50:6108"),
	soapyModel("bladeRF", "bladerf", "bladerf", "2cf0:5246", "2cf0:5250"),
	soapyModel("Airspy", "airspy", "airspy", "1d50:60a1"),
}

// plugged is a radio that Linux sees on USB.
type plugged struct {
	model
	// folder is its own in sysfs, and node the file that a program opens.
	serial, folder, node string
}

// pluggedIn reads Linux's view of USB, under a root folder. It opens no device and no socket.
func pluggedIn(root string) (radios []plugged) {
	folders, _ := filepath.Glob(filepath.Join(root, "sys/bus/usb/devices/*"))
	for _, folder := range folders {
		read := func(name string) string {
			text, _ := os.ReadFile(filepath.Join(folder, name))
			return strings.TrimSpace(string(text))
		}
		id := read("idVendor") + ":" + read("idProduct")
		// A LimeSDR Mini has the numbers of its USB chip, which other things have too.
		if id == "0403:601f" && strings.Contains(read("product"), "LimeSDR") {
			id = "1d50:6108"
		}
		if i := slices.IndexFunc(models, func(m model) bool { return slices.Contains(m.ids, id) }); i >= 0 {
			node := fmt.Sprintf("/dev/bus/usb/%03s/%03s", read("busnum"), read("devnum"))
			radios = append(radios, plugged{models[i], read("serial"), folder, node})
		}
	}
	return radios
}

// usbProblems are what keeps a program from the radios on USB, under a root folder.
func usbProblems(root string) []string {
	problems := []string{}
	for _, radio := range pluggedIn(root) {
		if file, err := os.OpenFile(filepath.Join(root, radio.node), os.O_RDWR, 0); err == nil {
			_ = file.Close()
		} else {
			problems = append(problems, fmt.Sprintf("the %s at %s cannot be opened: "+
				"install the udev rules and join the group plugdev; see docs/hardware.md#permissions",
				radio.name, radio.node))
		}
		driver, _ := os.Readlink(filepath.Join(radio.folder, filepath.Base(radio.folder)+":1.0", "driver"))
		if filepath.Base(driver) == "dvb_usb_rtl28xxu" {
			problems = append(problems, fmt.Sprintf("the kernel's DVB driver holds the dongle at %s: "+
				"run `sudo rmmod dvb_usb_rtl28xxu`, and blacklist it; see docs/hardware.md#permissions",
				radio.node))
		}
	}
	return problems
}

// advise names the radios on USB, and says what to type next for them and for the devices that the libraries list.
func (h *Host) advise(radios []plugged) {
	var listed, installed []string
	for _, l := range h.Libraries {
		listed, installed = append(listed, l.addresses...), append(installed, l.NotAsked...)
		if l.Problem == "" {
			installed = append(installed, l.Name)
		}
	}
	for _, radio := range radios {
		h.USB = append(h.USB, strings.TrimSuffix(radio.name+", serial "+radio.serial, ", serial "))
		kind, _, _ := strings.Cut(strings.TrimSuffix(radio.address, "0"), ",")
		if slices.ContainsFunc(listed, func(address string) bool { return strings.HasPrefix(address, kind) }) {
			continue
		}
		if !slices.Contains(installed, radio.driver) {
			h.suggest(radio.install)
		}
		// A B200 has its true serial only once UHD has loaded its firmware, so a serial is given only where it must be.
		address := radio.address
		hasTwin := slices.ContainsFunc(radios, func(other plugged) bool { return other.name == radio.name && other.node != radio.node })
		if hasTwin && radio.bySerial != "" {
			address = radio.bySerial + radio.serial
		}
		h.suggest("cr-node doctor " + address)
	}
	for _, address := range listed {
		h.suggest("cr-node doctor " + address)
	}
}

func (h *Host) suggest(command string) {
	if !slices.Contains(h.Next, command) {
		h.Next = append(h.Next, command)
	}
}
