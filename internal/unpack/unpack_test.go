package unpack

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"crnode/test/testenv"
)

// packed runs a shell's line in a folder that has some files, and returns the path of the one that it makes.
func packed(t *testing.T, files map[string][]byte, line, made string) string {
	for tool, debian := range map[string]string{"gzip": "gzip", "xz": "xz-utils", "zstd": "zstd", "bzip2": "bzip2", "zip": "zip", "tar": "tar"} {
		if strings.Contains(line, tool+" ") {
			testenv.Tool(t, tool, debian)
		}
	}
	cmd := exec.Command(testenv.Tool(t, "sh", "dash"), "-c", line)
	cmd.Dir = t.TempDir()
	for name, content := range files {
		testenv.Must(0, os.WriteFile(filepath.Join(cmd.Dir, name), content, 0o600))
	}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %s", line, out)
	}
	return filepath.Join(cmd.Dir, made)
}

func someBytes() []byte {
	content := make([]byte, 700_000)
	for i, rng := 0, rand.New(rand.NewPCG(1, 1)); i < len(content); i++ {
		content[i] = byte(120 + rng.IntN(16))
	}
	return content
}

func TestEachToolsFileIsKnownByItsFirstBytes(t *testing.T) {
	content := someBytes()
	for line, want := range map[string][2]string{
		"true":                   {"a.cu8", "a.cu8"},
		"gzip a.cu8":             {"a.cu8.gz", "a.cu8"},
		"xz -0 a.cu8":            {"a.cu8.xz", "a.cu8"},
		"zstd -q a.cu8":          {"a.cu8.zst", "a.cu8"},
		"bzip2 -1 a.cu8":         {"a.cu8.bz2", "a.cu8"},
		"gzip < a.cu8 > b.cu8":   {"b.cu8", "b.cu8"},
		"tar czf b.tgz a.cu8":    {"b.tgz", "a.cu8"},
		"tar cf b.tar a.cu8":     {"b.tar", "a.cu8"},
		"gzip a.cu8; zip b *.gz": {"b.zip", "a.cu8"},
		"mkdir d __MACOSX; mv a.cu8 d; touch __MACOSX/._a.cu8 README.txt; zip -r b .": {"b.zip", "a.cu8"},
		"(head -c 1000 a.cu8 | gzip -c; tail -c +1001 a.cu8 | gzip -c) > a.cu8.gz":    {"a.cu8.gz", "a.cu8"},
	} {
		f, err := Open(packed(t, map[string][]byte{"a.cu8": content}, line, want[0]), Unlimited)
		if err != nil {
			t.Fatal(line, err)
		}
		if got, err := io.ReadAll(f); err != nil || !bytes.Equal(got, content) || f.Name != want[1] {
			t.Errorf("%s: %d bytes of %s, and %v", line, len(got), f.Name, err)
		}
		_ = f.Close()
	}
}

func TestAFileThatIsCutGivesWhatItHasAndSaysSo(t *testing.T) {
	content := someBytes()
	for _, tool := range []string{"gzip", "xz -0", "zstd", "bzip2 -1"} {
		whole := testenv.Must(os.ReadFile(packed(t, map[string][]byte{"a": content}, tool+" -c a > b", "b")))
		f := testenv.Must(Stream(bytes.NewReader(whole[:len(whole)*3/4])))
		if got, err := io.ReadAll(f); !errors.Is(err, ErrCut) || len(got) < len(content)/3 || !bytes.HasPrefix(content, got) {
			t.Errorf("%s: %d bytes, and %v", tool, len(got), err)
		}
		whole[len(whole)/2] ^= 0x55
		if f, err := Stream(bytes.NewReader(whole)); err == nil {
			if _, err := io.ReadAll(f); err == nil {
				t.Errorf("%s: damage passes", tool)
			}
		}
	}
}

func TestWhatCannotBeReadIsRefusedByItsCause(t *testing.T) {
	files := map[string][]byte{"a": make([]byte, 3<<20), "b": nil}
	for line, want := range map[string]string{
		"gzip -c a > x":                             "at most 1 MiB",
		"zstd -c a > x":                             "at most 1 MiB",
		"zip x a; mv x.zip x":                       "at most 1 MiB",
		"tar czf x a":                               "at most 1 MiB",
		"touch c; zip x b c; mv x.zip x":            "such as b and c",
		"zip -P word x b; mv x.zip x":               "password",
		"zip x b; head -c 40 x.zip > x":             "damaged or cut short",
		"zip x b; gzip -c x.zip > x":                "unpack it first",
		"gzip -c b | gzip | gzip | gzip | gzip > x": "more than 4 times",
		"mkdir x": "a folder",
	} {
		if _, err := ReadAll(packed(t, files, line, "x"), 1<<20); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "x: ") {
			t.Errorf("%s: %v", line, err)
		}
	}
}
