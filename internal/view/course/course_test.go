package course

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"crnode/test/testenv"
)

func manual() fs.FS { return os.DirFS(filepath.Join(testenv.Root(), "docs")) }

func labs(t *testing.T) map[string]string {
	pages := map[string]string{}
	for _, source := range testenv.Must(fs.Glob(manual(), "labs/[0-9]*.md")) {
		pages[source] = string(testenv.Must(fs.ReadFile(manual(), source)))
	}
	if len(pages) < 10 {
		t.Fatalf("there are only %d labs", len(pages))
	}
	return pages
}

func networksOf(page string) (text string) {
	for _, p := range partsOf(page) {
		if p.language == "toml" {
			text += p.body
		}
	}
	return text
}

func TestNoTwoVariantsHaveTheSameNetworkAndTheFirstHasTheManuals(t *testing.T) {
	comment := regexp.MustCompile(` +# varies.*`)
	for source, page := range labs(t) {
		networks := "title\n" + networksOf(page)
		seen := map[string]Variant{}
		for v := range LastVariant + 1 {
			_, varied, _ := strings.Cut(testenv.Must(v.apply(networks)), ".\n")
			if other, twice := seen[varied]; twice {
				t.Fatalf("%s: variants %d and %d are alike", source, other, v)
			}
			seen[varied] = v
		}
		if v, found := seen[comment.ReplaceAllString(networksOf(page), "")]; !found || v != 0 {
			t.Errorf("%s: the manual's network is variant %d: %t", source, v, found)
		}
	}
}

func TestLinesThatAreAlikeVaryAlikeAndStayInTheirRange(t *testing.T) {
	const line = "position = [-5, 7]  # varies from -20 to 20 by 0.01\n"
	for v := range LastVariant + 1 {
		_, text, _ := strings.Cut(testenv.Must(v.apply("title\n[a]\n"+line+"[b]\n"+line)), ".\n")
		var got struct{ A, B struct{ Position [2]float64 } }
		if err := toml.Unmarshal([]byte(text), &got); err != nil || got.A != got.B || got.A.Position[1] != 7 || max(got.A.Position[0], -got.A.Position[0]) > 20 {
			t.Fatal(text, err)
		}
	}
	for _, wrong := range []string{"a = 5  # varies from 1 to 9 by 1", "a = 50  # varies from 1 to 9 by 0.001"} {
		if _, err := Variant(1).apply("title\n" + wrong); err == nil {
			t.Errorf("%q is taken", wrong)
		}
	}
}

func TestEachLinkOfAStudentsFolderLeadsToOneOfItsFiles(t *testing.T) {
	files := testenv.Must(Files(manual(), 3))
	for name, data := range files {
		for _, m := range link.FindAllStringSubmatch(string(data), -1) {
			if target := path.Join(path.Dir(name), m[3]); path.Ext(name) == ".md" && files[target] == nil {
				t.Errorf("%s links to %s", name, target)
			}
		}
	}
}

// These are the words that bash, zsh, cmd and PowerShell all read in the same way.
func TestALessonsCommandsNeedNoParticularShell(t *testing.T) {
	portable := regexp.MustCompile(`^(cr-node|python)( [\w.,:=/-]+| "[\w.,:=*{}\[\] ()-]+")*( > \w+\.txt)?\n$`)
	pages := labs(t)
	pages[tutorial] = string(testenv.Must(fs.ReadFile(manual(), tutorial)))
	for source, page := range pages {
		for _, p := range partsOf(page) {
			for line := range strings.Lines(p.body) {
				if p.language == "sh" && !portable.MatchString(line) && !strings.HasPrefix(line, "cd ") {
					t.Errorf("%s: %s", source, line)
				}
			}
		}
		if source != tutorial && strings.Contains(page, "![") {
			t.Errorf("%s shows a figure, which would be an answer", source)
		}
	}
}
