package tomlfile_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"

	"github.com/scimgate/scimgate/internal/config/tomlfile"
	"github.com/scimgate/scimgate/internal/setting"
)

type (
	style  string
	Limits struct {
		Rate  float64 `toml:"rate"`
		Burst uint8   `toml:"burst"`
	}
	client struct {
		Name    string         `toml:"name"`
		Token   setting.Digest `toml:"token,digest"`
		Expires time.Time      `toml:"expires"`
	}
	rule struct {
		Attribute string `toml:"attribute,shorthand"`
		ReadOnly  *bool  `toml:"read_only"`
	}
	sample struct {
		Limits
		Style    style           `toml:"style"`
		Timeout  time.Duration   `toml:"timeout"`
		Password string          `toml:"password,secret"`
		Log      string          `toml:"log,path"`
		CA       []byte          `toml:"ca_file,contents"`
		Proxies  []netip.Prefix  `toml:"proxies"`
		Clients  []client        `toml:"clients"`
		Rules    map[string]rule `toml:"rules"`
		Statuses map[int]string  `toml:"statuses"`
		Optional *Limits         `toml:"optional"`
		Skipped  string          `toml:"-"`
	}
)

func (s *sample) Validate() error {
	var problems setting.Problems
	for i, c := range s.Clients {
		if c.Token == (setting.Digest{}) {
			problems.Add(fmt.Sprintf("clients[%d].token", i), "is required")
		}
	}
	if s.Password == "short" {
		problems.Add("password", "is too short")
	}
	return problems.Err()
}

// load reads text as a config file that has the given files beside it.
func load(t *testing.T, text string, files map[string]string) (got sample, folder string, err error) {
	t.Helper()
	folder = t.TempDir()
	for name, contents := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(contents), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	_, err = tomlfile.Parse(filepath.Join(folder, "config.toml"), []byte(text), &got)
	return got, folder, err
}

func faultsOf(t *testing.T, err error) []tomlfile.Fault {
	t.Helper()
	failure, ok := errors.AsType[*tomlfile.Error](err)
	if !ok {
		t.Fatalf("got %v, want faults", err)
	}
	return failure.Faults
}

func TestEveryKindOfKeyHoweverTheFilesWereSaved(t *testing.T) {
	t.Setenv("OKTA_TOKEN", "second\n")
	text := fmt.Sprintf(`rate = 5
burst = 10
style = "Zoë"
timeout = "1m30s"
password_file = "password.txt"
log = "audit.log"
ca_file = "ca.pem"
proxies = []
statuses = { 423 = "busy" }
[rules]
title = 'a\,b'
"name.givenName" = { attribute = "gn", read_only = false }
[[clients]]
token = "first"
expires = 2030-01-31
[[clients]]
token_env = "OKTA_TOKEN"
expires = "2030-01-31T18:00:00+01:00"
[[clients]]
token_sha256 = "%X"
`, sha256.Sum256([]byte("third")))
	utf16 := func(order unicode.Endianness) func(string) string {
		return func(s string) string {
			encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(s, "\n", "\r\n"))
			return encoded
		}
	}
	for name, save := range map[string]func(string) string{
		"plain":     func(s string) string { return s },
		"BOM":       func(s string) string { return "\ufeff" + s },
		"CRLF":      func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
		"UTF-16 LE": utf16(unicode.LittleEndian),
		"UTF-16 BE": utf16(unicode.BigEndian),
	} {
		t.Run(name, func(t *testing.T) {
			got, folder, err := load(t, save(text), map[string]string{"password.txt": save("pä ss \n"), "ca.pem": save("one\ntwo\n")})
			if err != nil {
				t.Fatal(err)
			}
			want := sample{
				Limits: Limits{Rate: 5, Burst: 10}, Style: "Zoë", Timeout: 90 * time.Second, Password: "pä ss ",
				Log: filepath.Join(folder, "audit.log"), CA: []byte("one\ntwo\n"), Proxies: []netip.Prefix{},
				Statuses: map[int]string{423: "busy"},
				Rules:    map[string]rule{"title": {Attribute: `a\,b`}, "name.givenName": {Attribute: "gn", ReadOnly: new(false)}},
				Clients: []client{
					{Token: sha256.Sum256([]byte("first")), Expires: time.Date(2030, 1, 31, 0, 0, 0, 0, time.UTC)},
					{Token: sha256.Sum256([]byte("second")), Expires: time.Date(2030, 1, 31, 17, 0, 0, 0, time.UTC)},
					{Token: sha256.Sum256([]byte("third"))},
				},
			}
			if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Prefix{})); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestAllFaultsComeTogetherWithTheirLines(t *testing.T) {
	_, _, err := load(t, `timeout = 10
password_file = "password.txt"
proxies = [
  "10.0.0.0/8",
  8,
]
[rules]
"name.givenName" = { attribut = "gn" }
[[clients]]
token = 12345
[[clients]]
name = "okta"
`, map[string]string{"password.txt": "short"})
	var got []string
	for _, fault := range faultsOf(t, err) {
		got = append(got, fmt.Sprint(fault.Line, " ", fault.Key))
	}
	want := []string{"1 timeout", "2 password", "5 proxies[1]", `8 rules."name.givenName".attribut`, "10 clients[0].token", "11 clients[1].token"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s\n%v", diff, err)
	}
}

func TestAFaultNamesItsCauseAndNoSecret(t *testing.T) {
	t.Setenv("EMPTY", "")
	for _, test := range []struct{ text, want string }{
		{`pasword = "hunter2"`, "pasword: is not a known key; did you mean password?"},
		{`PasswordFile = "hunter2"`, "did you mean password_file?"},
		{`token = "hunter2"`, "it belongs under [clients]"},
		{`zzzzz = "hunter2"`, "the keys here are rate, burst"},
		{`"-" = "hunter2"`, "is not a known key"},
		{`password = ["hunter2"]`, "must be text in quotes, not a list"},
		{`password = ""`, "is empty"},
		{`password = " "`, "empty secret"},
		{`password_file = "blank.txt"`, "empty secret"},
		{`password_env = "EMPTY"`, "empty secret"},
		{`password_env = "NEVER_SET"`, "NEVER_SET is not set"},
		{`password_env = "hunter2"`, "names no environment variable"},
		{`password_file = "missing.txt"`, "missing.txt: no such file"},
		{`password_file = "hunter2"`, "no such file"},
		{`password_file = "huge.txt"`, "larger than 4 MB"},
		{"password = 'hunter2'\npassword_env = 'X'", "password_env: conflicts with password"},
		{`clients = [{token_sha256 = "hunter2"}]`, "64 hexadecimal digits"},
		{fmt.Sprintf(`clients = [{token_sha256 = "%x"}]`, sha256.Sum256(nil)), "of an empty secret"},
		{`clients = [{token = "hunter2", expires = "31/01/2030"}]`, "must be a date"},
		{`ca_file = "-----BEGIN hunter2"`, "not its contents"},
		{"[clients]\ntoken = 'hunter2'", "double brackets"},
		{`proxies = "hunter2"`, "must be a list"},
		{`optional = 5`, "must be a table"},
		{`burst = 256`, "out of range"},
		{`burst = "5"`, "whole number"},
		{`rate = nan`, "finite"},
		{`statuses = { teapot = "busy" }`, "whole number"},
		{`rules.x.read_only = "true"`, "true or false"},
		{`password = “hunter2”`, "smart quotes"},
		{`password = "hunter2”`, "smart quotes"},
		{`password = "cn=hunter2\, J,dc=example"`, "backslash"},
		{`password = "CORP\thunter2"`, "backslash"},
		{`password = "C:\Users\hunter2"`, "backslash"},
		{`password = "hunter2\"`, "backslash"},
		{"password\u00a0= \"hunter2\"", "no-break"},
		{`password = "hunter2`, "quote is not closed"},
		{`password = hunter2`, "go in quotes"},
		{`timeout = 10s`, "go in quotes"},
		{`password: hunter2`, "key = value"},
		{`password =`, "value is missing"},
		{`rules.x.read_only = True`, "lower case"},
		{"```toml", "Markdown"},
		{`; hunter2`, "starts with #"},
		{`password = "hunter"2`, "expected newline (column"},
		{"password = 'hunter2'\npassword = 'hunter2'", "already defined"},
	} {
		t.Run(test.text, func(t *testing.T) {
			files := map[string]string{"blank.txt": "\r\n"}
			if strings.Contains(test.text, "huge") {
				files["huge.txt"] = strings.Repeat("x", 5<<20)
			}
			_, folder, err := load(t, "# A comment.\n"+test.text+"\n", files)
			faults := faultsOf(t, err)
			message := strings.ReplaceAll(err.Error(), folder, "")
			if len(faults) != 1 || faults[0].Line < 2 || !strings.Contains(message, test.want) || strings.Contains(message, "hunter") {
				t.Errorf("got %q, want one fault with its line, %q and no secret", message, test.want)
			}
		})
	}
}

func TestAMissingFileIsNamed(t *testing.T) {
	file := filepath.Join(t.TempDir(), "config.toml")
	if _, err := tomlfile.Load(file, &sample{}); err == nil || err.Error() != file+": cannot be read: no such file or directory" {
		t.Errorf("got %v", err)
	}
}
