package setup

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// packagedConfig is the file that the systemd unit serves.
const packagedConfig = "/etc/scimgate/config.toml"

func (s *setup) sayWhatIsNext(token string) error {
	// As it was typed, since a fresh build is not on the PATH.
	program, file := shellWord(os.Args[0]), shellWord(s.File)
	serve := program + " serve --config " + file
	if absolute, _ := filepath.Abs(s.File); absolute == packagedConfig {
		serve = "systemctl enable --now scimgate"
	}
	host, port, _ := net.SplitHostPort(s.Listen)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	_, err := fmt.Fprintf(s.console.out, `
Wrote %s.

This is the identity provider's token for the tenant %q. Only its hash is stored, so copy it now:

  TOKEN=%s

Next:

  %s check --config %s
  %s
  curl -H "Authorization: Bearer $TOKEN" http://%s/scim/v2/Users
`, strings.Join(s.written, ", "), s.Tenant, token, program, file, serve, net.JoinHostPort(host, port))
	return err
}

var plainWord = regexp.MustCompile(`^[\w./:\\-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
