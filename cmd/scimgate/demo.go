package main

import (
	"context"
	"os"

	"github.com/scimgate/scimgate/internal/demo"
)

type demoCommand struct {
	Listen      string `default:"${listen}" placeholder:"ADDR" help:"Where to serve SCIM (${default})."`
	AdminListen string `default:"${admin_listen}" placeholder:"ADDR" help:"Where to serve the status page and metrics (${default})."`
	Token       string `placeholder:"TOKEN" help:"The bearer token of the LDAP tenant (a random one)."`
}

func (d demoCommand) Run(ctx context.Context) error {
	return demo.Run(ctx, demo.Options(d), os.Stdout, os.Stderr)
}
