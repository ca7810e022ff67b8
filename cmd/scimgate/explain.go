package main

import (
	"context"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/direct"
	"github.com/scimgate/scimgate/internal/explain"
)

type explainCommand struct {
	configFlag
	Tenant  string `placeholder:"NAME" help:"The tenant, if there are several."`
	Data    string `short:"d" placeholder:"JSON" help:"The body: JSON, @FILE, or @- for standard input."`
	IfMatch string `placeholder:"ETAG" help:"The If-Match header."`

	Method string `arg:"" help:"GET, POST, PUT, PATCH or DELETE."`
	Path   string `arg:"" help:"Such as '/Users?filter=userName eq \"ada\"', or a whole URL."`
}

func (e explainCommand) Run(ctx context.Context) error {
	request, err := e.request()
	if err != nil {
		return err
	}
	c, err := config.Load(e.Config)
	if err != nil {
		return err
	}
	tenant, err := c.ChooseTenant(e.Tenant)
	if err != nil {
		return err
	}
	client, err := direct.Open(c, tenant)
	if err != nil {
		return err
	}
	defer client.Close()
	if ok, err := explain.Run(ctx, client, request, os.Stdout); err != nil || ok {
		return err
	}
	return errReported
}

func (e explainCommand) request() (request direct.Request, err error) {
	request = direct.Request{Method: e.Method, Target: e.Path, Body: []byte(e.Data)}
	if e.IfMatch != "" {
		request.Header = http.Header{"If-Match": {e.IfMatch}}
	}
	switch file, named := strings.CutPrefix(e.Data, "@"); {
	case file == "-":
		request.Body, err = io.ReadAll(os.Stdin)
	case named:
		request.Body, err = os.ReadFile(file)
	}
	return request, err
}
