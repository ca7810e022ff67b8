// Package setup looks at a directory and writes a first config file for it.
package setup

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"os"
	"time"

	"github.com/scimgate/scimgate/internal/auth"
)

// patience bounds each visit to the server. None lasts while a person types.
const patience = 30 * time.Second

// Options are what the admin has said on the command line.
type Options struct {
	File, Tenant string

	URL, BindDN, PasswordFile string

	CAFile, ServerName string
	InsecureClearText  bool

	// GroupsDN is "none" to serve no groups.
	UsersDN, GroupsDN string

	Listen, AdminListen string
}

// setup gathers what goes into the files.
type setup struct {
	Options
	console  *console
	address  *url.URL
	password string
	// authorities holds, as PEM, the certificates to trust in place of the system's.
	authorities []byte
	written     []string

	StartTLS, IsClearText bool
	IsAD                  bool
	GroupStyle            string
	HasPOSIXAccounts      bool
	TokenDigest           string
}

// Run writes a config file and the files that it names, or nothing. It changes
// nothing in the directory, and asks for what is missing if in is a terminal.
func Run(ctx context.Context, options Options, in *os.File, out io.Writer) error {
	s := &setup{Options: options, console: newConsole(in, out)}
	for _, step := range []func(context.Context) error{s.checkFiles, s.reach, s.account, s.explore} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	token, digest := auth.NewToken()
	s.TokenDigest = fmt.Sprintf("%x", digest[:])
	if err := s.write(); err != nil {
		return err
	}
	return s.sayWhatIsNext(token)
}

func (s *setup) explore(ctx context.Context) error {
	found, err := s.survey(ctx)
	if err != nil {
		return err
	}
	s.Tenant = cmp.Or(s.Tenant, tenantName(found.suffix))
	if s.UsersDN, err = s.choose(ctx, users, s.UsersDN, found); err != nil {
		return err
	}
	if s.GroupsDN, err = s.choose(ctx, groups, s.GroupsDN, found); err != nil {
		return err
	}
	if !s.IsAD {
		s.GroupStyle, s.HasPOSIXAccounts = found.groupStyle(s.GroupsDN), found.hasPOSIXAccounts(s.UsersDN)
	}
	return nil
}
