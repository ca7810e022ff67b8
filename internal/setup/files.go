package setup

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/setting"
)

//go:embed config.toml.tmpl
var configText string

var configTemplate = template.Must(template.New("").Funcs(template.FuncMap{
	"toml": tomlString, "key": setting.Quote, "base": filepath.Base,
}).Parse(configText))

// tomlString relies on TOML's having all the escapes that JSON's encoder writes.
func tomlString(text string) (string, error) {
	var quoted strings.Builder
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(text)
	return strings.TrimSpace(quoted.String()), err
}

func (s *setup) beside(ending string) string {
	return strings.TrimSuffix(s.File, ".toml") + ending
}

// PasswordPath is apart from the config, which can then be shown to others.
func (s *setup) PasswordPath() string {
	return s.beside(".password")
}

// CAPath is "" if the system's authorities serve. It is a copy, as a service may not reach the original.
func (s *setup) CAPath() string {
	if s.authorities == nil {
		return ""
	}
	return s.beside("-ca.pem")
}

// checkFiles spares the admin questions whose answers could not be saved.
func (s *setup) checkFiles(context.Context) error {
	for _, name := range []string{s.File, s.PasswordPath()} {
		if _, err := os.Lstat(name); err == nil {
			return taken(name)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if _, err := os.Stat(filepath.Dir(s.File)); err != nil {
		return fmt.Errorf("cannot write %s: %w", s.File, err)
	}
	return nil
}

func taken(name string) error {
	return fmt.Errorf("%s exists, and init overwrites nothing; move it away, or choose another name with --config", name)
}

type file struct {
	name    string
	content []byte
}

// write leaves all files, in a state that the gateway accepts, or none.
func (s *setup) write() (err error) {
	var text bytes.Buffer
	if err := configTemplate.Execute(&text, s); err != nil {
		return err
	}
	files := []file{{s.PasswordPath(), []byte(s.password + "\n")}, {s.File, text.Bytes()}}
	if present, _ := readFile(s.CAPath()); !bytes.Equal(present, s.authorities) {
		files = append(files, file{s.CAPath(), s.authorities})
	}
	for _, f := range files {
		if err := create(f, s.fileMode()); err != nil {
			return err
		}
		defer func() {
			if err != nil {
				_ = os.Remove(f.name)
			}
		}()
		s.written = append(s.written, f.name)
	}
	if _, err := config.Load(s.File); err != nil {
		return fmt.Errorf("nothing was written, as the result would not be valid:\n%w", err)
	}
	return nil
}

// fileMode lets the group read only in a folder that is made for that, as the
// package's /etc/scimgate is: closed to others, and handing its group down.
func (s *setup) fileMode() fs.FileMode {
	folder, err := os.Stat(filepath.Dir(s.File))
	if err == nil && folder.Mode()&(fs.ModeSetgid|0o027) == fs.ModeSetgid {
		return 0o640
	}
	return 0o600
}

func create(f file, mode fs.FileMode) error {
	out, err := os.OpenFile(f.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		return taken(f.name)
	} else if err != nil {
		return err
	}
	_ = out.Chmod(mode) // A strict umask would shut the service out. Not every file system has modes.
	_, err = out.Write(f.content)
	if err = errors.Join(err, out.Close()); err != nil {
		_ = os.Remove(f.name)
	}
	return err
}
