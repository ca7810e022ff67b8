package charset_test

import (
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/charset"
)

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	for _, c := range []struct{ name, data, declared, want string }{
		{"UTF-8", "{ë😀", "", "{ë😀"},
		{"UTF-8 with a mark", "\xEF\xBB\xBF{ë", "", "{ë"},
		{"a mark outranks the declaration", "\xEF\xBB\xBF{ë", "ISO-8859-1", "{ë"},
		{"UTF-16LE", "\xFF\xFE{\x00\xEB\x00\x3D\xD8\x00\xDE", "utf-8", "{ë😀"},
		{"UTF-16BE", "\xFE\xFF\x00{\x00\xEB", "", "{ë"},
		{"UTF-16LE with no mark", "{\x00\xEB\x00", "", "{ë"},
		{"UTF-16BE with no mark", "\x00{\x00\xEB", "utf-16", "{ë"},
		{"Latin-1", "{\xEB", "ISO-8859-1", "{ë"},
		{"Latin-1 as Python names it", "{\xEB", "latin-1", "{ë"},
		{"ASCII that claims to be Latin-1", "{e", "ISO-8859-1", "{e"},
		{"Windows-1252", "{\x80", "windows-1252", "{€"},
		{"UTF-8 that claims to be ASCII", "{ë", "us-ascii", "{ë"},
		{"empty", "", "", ""},
	} {
		if got, err := charset.ToUTF8([]byte(c.data), c.declared); err != nil || string(got) != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
}

func TestNothingIsGuessedOrGarbled(t *testing.T) {
	for _, c := range []struct{ data, declared, words string }{
		{"{\né \xEB", "", "not valid UTF-8 at line 2, column 3"},
		{"{\xEB", "UTF-8", "not valid UTF-8"},
		{"\xFF\xFE{\x00\xEB", "", "middle of a character"},
		{"\xFF\xFE{\x00\x3D\xD8a\x00", "", "not valid UTF-16 at line 1, column 2"},
		{"\xFF\xFE\x00\x00{\x00\x00\x00", "", "not valid UTF-16"},
		{"{\x81", "shift_jis", "not valid shift_jis at line 1, column 2"},
		{"{ë", "ISO-8859-1", "declared as ISO-8859-1, but is UTF-8 at line 1, column 2"},
		{"{}", "klingon", `unknown character set "klingon"`},
	} {
		got, err := charset.ToUTF8([]byte(c.data), c.declared)
		if err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%q as %q: got %q, %v; want %q", c.data, c.declared, got, err, c.words)
		}
	}
}
