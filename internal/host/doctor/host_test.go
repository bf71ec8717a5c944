package doctor

import (
	"os"
	"path/filepath"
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
