package doctor

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestUSBProblemsAreNamed(t *testing.T) {
	tree := fstest.MapFS{"dev/bus/usb/001/002": {}, "dev/bus/usb/001/004": {}}
	for number, product := range map[string]string{"2": "2838", "3": "2832", "4": "2838", "5": "8153"} {
		for name, text := range map[string]string{"idVendor": "0bda", "idProduct": product, "busnum": "1", "devnum": number, "1-" + number + ":1.0/uevent": ""} {
			tree["sys/bus/usb/devices/1-"+number+"/"+name] = &fstest.MapFile{Data: []byte(text + "\n")}
		}
	}
	root := t.TempDir()
	if err := os.CopyFS(root, tree); err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink("../drivers/dvb_usb_rtl28xxu", filepath.Join(root, "sys/bus/usb/devices/1-4/1-4:1.0/driver")); err != nil {
		t.Skip("needs symbolic links:", err)
	}
	got := usbProblems(root)
	if len(got) != 2 || !strings.Contains(got[0], "001/003 cannot be opened") || !strings.Contains(got[1], "DVB driver holds the dongle at /dev/bus/usb/001/004") {
		t.Errorf("%q", got)
	}
}

func TestRadiosOnUSBGetTheirNextCommands(t *testing.T) {
	tree := fstest.MapFS{}
	for number, device := range map[string][]string{
		"2": {"0456", "b673", "aaa1"}, "3": {"0456", "b673", "bbb2"}, "4": {"2500", "0020", "0000000004BE"}, "5": {"1d50", "6089", "c3"}, "6": {"0403", "601f", "no radio"},
	} {
		for name, text := range map[string]string{"idVendor": device[0], "idProduct": device[1], "serial": device[2], "busnum": "1", "devnum": number} {
			tree["sys/bus/usb/devices/1-"+number+"/"+name] = &fstest.MapFile{Data: []byte(text + "\n")}
		}
	}
	root := t.TempDir()
	if err := os.CopyFS(root, tree); err != nil {
		t.Fatal(err)
	}
	bare := Host{Libraries: []Library{{Name: "libiio", Problem: "missing"}}}
	equipped := Host{Libraries: []Library{{Name: "libiio"}, {Name: "SoapySDR", NotAsked: []string{"uhd"}, addresses: []string{"soapy://driver=hackrf,serial=c3"}}}}
	for h, want := range map[*Host][]string{
		&bare: {
			"sudo apt install libiio0", "cr-node doctor pluto://serial=aaa1", "cr-node doctor pluto://serial=bbb2",
			"sudo apt install soapysdr0.8-module-uhd uhd-host && sudo uhd_images_downloader -t b2xx", "cr-node doctor soapy://driver=uhd,type=b200",
			"sudo apt install soapysdr0.8-module-hackrf", "cr-node doctor soapy://driver=hackrf",
		},
		&equipped: {
			"cr-node doctor pluto://serial=aaa1", "cr-node doctor pluto://serial=bbb2",
			"cr-node doctor soapy://driver=uhd,type=b200", "cr-node doctor soapy://driver=hackrf,serial=c3",
		},
	} {
		if h.advise(pluggedIn(root)); !slices.Equal(h.Next, want) || len(h.USB) != 4 {
			t.Errorf("for %q the commands are %q", h.USB, h.Next)
		}
	}
}
