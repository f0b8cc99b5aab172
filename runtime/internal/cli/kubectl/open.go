package kubectl

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"os/exec"
	"runtime"
	"strconv"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/internal/cli"
	"github.com/proxycache/proxycache/runtime/internal/statuspage"
)

func (p plugin) openCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "open NAME",
		Short: "Show a cache's status page in the browser",
		Long: "Print a local address that leads to the cache's status page, and open it, until Ctrl-C.\n" +
			"The address is hard to guess and leads to nothing else. The token never reaches the browser.",
		Example: `  kubectl proxycache open demo
  kubectl proxycache open demo --browser=false --port 8081`,
		Args: cli.Args(1),
	}
	browse := cmd.Flags().Bool("browser", true, "open the address in the default browser")
	port := cmd.Flags().Uint16("port", 0, "the local port (default: any that is free)")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx := cmd.Context()
		pages := &relay{dial: func() (endpoint, context.CancelFunc, error) { return p.dialByName(ctx, args[0]) }}
		if _, err := pages.current(); err != nil {
			return err
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(int(*port))))
		if err != nil {
			return fmt.Errorf("%w; choose another --port", err)
		}
		prefix := "/" + rand.Text()
		address := "http://" + listener.Addr().String() + prefix + "/"
		_, _ = fmt.Fprintln(cmd.OutOrStdout(), address)
		if *browse && startBrowser(address) != nil {
			cmd.PrintErrln("no browser could be started; open that address yourself")
		}
		cmd.PrintErrln("press Ctrl-C to stop")
		server := &http.Server{Handler: pages.below(prefix), ReadHeaderTimeout: 10 * time.Second}
		context.AfterFunc(ctx, func() { _ = server.Close() })
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	}
	return cmd
}

func (p plugin) dialByName(ctx context.Context, name string) (e endpoint, hangUp context.CancelFunc, err error) {
	ctx, hangUp = context.WithCancel(ctx)
	found, err := p.find(ctx, name)
	if err == nil {
		e, err = found.dial(ctx, cli.ClientAccess)
	}
	if err != nil {
		hangUp()
	}
	return e, hangUp, err
}

// A relay passes the page's requests to the pod, with the token. It dials again when the pod has been replaced.
type relay struct {
	dial func() (endpoint, context.CancelFunc, error)

	mu     sync.Mutex
	to     *endpoint
	hangUp context.CancelFunc
}

// below serves the page under a secret prefix, since other users of this machine, and web pages, can reach loopback too.
func (r *relay) below(prefix string) http.Handler {
	mux := http.NewServeMux()
	for _, path := range []string{"/{$}", statuspage.StatePath, statuspage.SearchPath} {
		mux.Handle("GET "+prefix+path, http.StripPrefix(prefix, r))
	}
	return mux
}

func (r *relay) current() (*endpoint, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.to == nil {
		to, hangUp, err := r.dial()
		if err != nil {
			return nil, err
		}
		r.to, r.hangUp = &to, hangUp
	}
	return r.to, nil
}

func (r *relay) drop(broken *endpoint) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.to == broken {
		r.hangUp()
		r.to = nil
	}
}

var errTokenChanged = errors.New("the token has changed")

func (r *relay) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	to, err := r.current()
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	(&httputil.ReverseProxy{
		Transport: to.transport,
		Rewrite: func(forwarded *httputil.ProxyRequest) {
			forwarded.SetURL(to.url)
			forwarded.Out.Header.Set("Authorization", "Bearer "+to.token.Reveal())
		},
		ModifyResponse: func(response *http.Response) error {
			if response.StatusCode == http.StatusUnauthorized {
				return errTokenChanged
			}
			return nil
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			if request.Context().Err() == nil { // and not a search that the page gave up
				r.drop(to)
			}
			http.Error(w, err.Error(), http.StatusBadGateway)
		},
	}).ServeHTTP(w, request)
}

func startBrowser(address string) error {
	opener := exec.Command("xdg-open", address)
	switch runtime.GOOS {
	case "darwin":
		opener = exec.Command("open", address)
	case "windows":
		opener = exec.Command("rundll32", "url.dll,FileProtocolHandler", address)
	}
	return opener.Start()
}
