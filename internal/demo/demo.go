// Package demo runs the real gateway and adapters on two backends that live in memory.
package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"time"

	"github.com/scimgate/scimgate/internal/app"
	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/demo/restapi"
	"github.com/scimgate/scimgate/internal/ldapserver"
)

// Options are the flags of the demo.
type Options struct {
	Listen, AdminListen string
	// Token opens the LDAP tenant. The default is a random one.
	Token string
}

const configFormat = `
[server]
listen = %q
admin_listen = %q

[log]
format = "text"

[[tenants.acme.credentials]]
name = "demo"
token_sha256 = "%x"

[tenants.acme.ldap]
preset = "openldap"
urls = ["ldap://%s"]
bind_dn = %q
bind_password = %q
users_dn = %q
groups_dn = %q
write_passwords = true

[[tenants.globex.credentials]]
name = "demo"
token_sha256 = "%x"

%s`

var sendableToken = regexp.MustCompile(`^[!-~]*$`)

// Run prints a guide to out, and serves until ctx ends.
func Run(ctx context.Context, options Options, out, log io.Writer) error {
	if !sendableToken.MatchString(options.Token) {
		return errors.New("--token must be ASCII without spaces, since it is sent in a header")
	}
	password := rand.Text()
	directory, err := sampleDirectory(password)
	if err != nil {
		return err
	}
	ldapPort, err := loopbackPort(ctx)
	if err != nil {
		return err
	}
	defer ldapserver.Serve(ldapPort, directory.Handle, ldapserver.Options{}).Close()

	restPort, err := loopbackPort(ctx)
	if err != nil {
		return err
	}
	api := restapi.New()
	restServer := &http.Server{Handler: api, ReadHeaderTimeout: time.Minute}
	go func() { _ = restServer.Serve(restPort) }()
	defer restServer.Close()

	g := guide{Token: cmp.Or(options.Token, newToken()), RESTToken: newToken()}
	c, err := config.Parse("the demo's settings", fmt.Sprintf(configFormat, options.Listen, options.AdminListen,
		sha256.Sum256([]byte(g.Token)), ldapPort.Addr(), gatewayDN, password, usersDN, groupsDN,
		sha256.Sum256([]byte(g.RESTToken)), api.TOML("globex", "http://"+restPort.Addr().String())))
	if err != nil {
		return err
	}
	return serve(ctx, c, g, out, log)
}

func serve(ctx context.Context, c *config.Config, g guide, out, log io.Writer) error {
	if err := g.findSamples(ctx, c); err != nil {
		return err
	}
	gateway, err := app.Start(ctx, c, log)
	if err != nil {
		return fmt.Errorf("%w\nChoose other ports with --listen and --admin-listen", err)
	}
	g.print(out, gateway)
	return gateway.Run(ctx)
}

func loopbackPort(ctx context.Context) (net.Listener, error) {
	return new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
}

func newToken() string {
	token, _ := auth.NewToken()
	return token
}
