package main

import (
	"context"
	"os"

	"github.com/scimgate/scimgate/internal/setup"
)

// initCommand has the fields of [setup.Options], in their order.
type initCommand struct {
	File   string `name:"config" short:"c" default:"config.toml" env:"SCIMGATE_CONFIG" placeholder:"FILE" help:"The config file to write (default: config.toml). It must not exist."`
	Tenant string `placeholder:"NAME" help:"The tenant's name (default: from the directory's domain)."`

	URL          string `placeholder:"URL" help:"The server, such as ldaps://ldap.example.com."`
	BindDN       string `name:"bind-dn" placeholder:"DN" help:"The gateway's account: a DN or, in Active Directory, name@domain."`
	PasswordFile string `name:"bind-password-file" placeholder:"FILE" help:"A file with its password, or - for standard input. Or set SCIMGATE_BIND_PASSWORD."`

	CAFile            string `name:"ca-file" placeholder:"FILE" help:"The certificate of the authority that signed the server's."`
	ServerName        string `name:"tls-server-name" placeholder:"NAME" help:"The name in the server's certificate, if it is not the URL's host."`
	InsecureClearText bool   `help:"Accept a server on another machine that has no TLS."`

	UsersDN  string `name:"users-dn" placeholder:"DN" help:"Where users are (default: found in the directory)."`
	GroupsDN string `name:"groups-dn" placeholder:"DN" help:"Where groups are, or none (default: found in the directory)."`

	Listen      string `default:"${listen}" placeholder:"ADDR" help:"Where to serve SCIM (default: ${listen})."`
	AdminListen string `default:"${admin_listen}" placeholder:"ADDR" help:"Where to serve metrics and the status page (default: ${admin_listen})."`
}

func (i initCommand) Run(ctx context.Context) error {
	return setup.Run(ctx, setup.Options(i), os.Stdin, os.Stdout)
}
