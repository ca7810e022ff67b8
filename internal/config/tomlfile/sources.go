package tomlfile

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/scimgate/scimgate/internal/setting"
)

const (
	// maxFileSize is far above any secret or bundle of certificates.
	maxFileSize  = 4 << 20
	strongSecret = 20
	// placeholder starts each secret of config.example.toml.
	placeholder = "replace-me"
)

// A name is shown only if it looks like one: it may be a secret under the wrong key.
var (
	likeVariable = regexp.MustCompile(`^[A-Z_][A-Z0-9_]*$`)
	likeFile     = regexp.MustCompile(`^([./]|[A-Za-z]:\\)[^\n]*$|^[^\n]*\.\w{1,8}$`)
)

// resolve finds the value of a field that names a file or holds a secret.
// The suffix is what followed the field's name in the key.
func (d *decoder) resolve(key string, f field, suffix string, value any) (any, error) {
	text, err := asText(value)
	switch {
	case err != nil:
		return nil, err
	case text == "":
		return nil, errors.New("is empty")
	case f.has("path"):
		return d.path(text), nil
	case f.has("contents"):
		return d.contents(text)
	case suffix == asDigest:
		return parseDigest(text)
	}
	secret, err := d.secret(suffix, text)
	if err != nil || f.has("secret") {
		return secret, err
	}
	if len(secret) < strongSecret {
		d.warnings.Add(key, "has under %d characters, so it could be guessed; `scimgate token` makes a strong one", strongSecret)
	} else if strings.HasPrefix(secret, placeholder) {
		d.warnings.Add(key, "is from the example, so anyone can sign in with it; `scimgate token` makes one of your own")
	}
	// HTTP strips the space around a header's value, so no client could send it.
	return setting.Digest(sha256.Sum256([]byte(strings.TrimSpace(secret)))), nil
}

func (d *decoder) secret(suffix, text string) (secret string, err error) {
	switch suffix {
	case fromFile:
		secret, err = d.secretFile(text)
	case fromEnv:
		secret, err = secretVariable(text)
	default:
		secret = text
	}
	if err == nil && strings.TrimSpace(secret) == "" {
		err = errors.New("gives an empty secret")
	}
	return secret, err
}

func (d *decoder) secretFile(name string) (string, error) {
	data, err := d.read(name)
	if err != nil {
		return "", err
	}
	text, err := plainText(data)
	if err != nil {
		return "", fmt.Errorf("%s is not text; save it as UTF-8", d.mention(name))
	}
	return strings.TrimRight(string(text), "\n"), nil
}

func secretVariable(name string) (string, error) {
	value, set := os.LookupEnv(name)
	switch {
	case set:
		return strings.TrimRight(value, "\r\n"), nil
	case likeVariable.MatchString(name):
		return "", fmt.Errorf("the environment variable %s is not set", name)
	default:
		return "", errors.New("names no environment variable that is set; give the bare name, such as LDAP_PASSWORD")
	}
}

func parseDigest(text string) (setting.Digest, error) {
	digest, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(digest) != sha256.Size {
		return setting.Digest{}, errors.New("must be 64 hexadecimal digits, as `scimgate token` prints them")
	}
	if [sha256.Size]byte(digest) == sha256.Sum256(nil) {
		return setting.Digest{}, errors.New("is the SHA-256 of an empty secret")
	}
	return setting.Digest(digest), nil
}

// contents passes on what is not text unchanged, for its owner to judge.
func (d *decoder) contents(name string) ([]byte, error) {
	if strings.Contains(name, "-----BEGIN") {
		return nil, errors.New("takes the name of a PEM file, not its contents")
	}
	data, err := d.read(name)
	if err != nil {
		return nil, err
	}
	if len(data) == 0 {
		return nil, fmt.Errorf("%s is empty", d.mention(name))
	}
	if text, err := plainText(data); err == nil {
		return text, nil
	}
	return data, nil
}

func (d *decoder) read(name string) ([]byte, error) {
	data, err := readAtMost(d.path(name), maxFileSize+1)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %s", d.mention(name), reason(err))
	}
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s is larger than %d MB", d.mention(name), maxFileSize>>20)
	}
	return data, nil
}

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(io.LimitReader(file, limit))
}

func (d *decoder) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(d.folder, name)
}

func (d *decoder) mention(name string) string {
	if likeFile.MatchString(name) {
		return d.path(name)
	}
	return "the file that it names in " + d.folder
}
