package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/scimgate/scimgate/internal/app"
	"github.com/scimgate/scimgate/internal/config"
)

type serveCommand struct {
	configFlag
}

func (s serveCommand) Run(ctx context.Context) error {
	// Asked for first, since by default the signal ends the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	// A log reader that goes away must not take the gateway with it.
	signal.Ignore(syscall.SIGPIPE)

	c, err := config.Load(s.Config)
	if err != nil {
		return err
	}
	gateway, err := app.Start(ctx, c, os.Stderr)
	if err != nil {
		return err
	}
	go func() {
		for range hangups {
			gateway.Reload(s.Config)
		}
	}()
	return gateway.Run(ctx)
}
