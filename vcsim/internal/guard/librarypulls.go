package guard

import (
	"context"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	content "github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vim25/soap"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// The guard fetches what a library pulls. The simulator would do so in a goroutine
// that changes libraries without their lock, and whose panic ends the process.

const (
	pullsPerUser = 32
	largestPull  = 16 << 30
	longestURL   = 8 << 10
	probeTimeout = 30 * time.Second
)

var checksums = map[string]func() hash.Hash{"MD5": md5.New, "SHA1": sha1.New, "SHA256": sha256.New, "SHA512": sha512.New}

// The simulator's pulls trust any certificate, and its probes only the machine's.
var (
	pullClient  = &http.Client{Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}
	probeClient = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: probeTimeout}
)

func checkSource(uri string) error {
	if address, err := url.Parse(uri); err != nil || len(uri) > longestURL || address.Scheme != "http" && address.Scheme != "https" {
		return vapi.InvalidArgument("The source must be an http or https URL of at most 8 KiB.")
	}
	return nil
}

func (g *Guard) checkDialing() error {
	if err := g.upstream.CheckHostAccess("A library's pull from a URL"); err != nil {
		return badRequest("unsupported", "%v", err)
	}
	return nil
}

// startPull is called with the update sessions locked.
func (g *Guard) startPull(s *librarySession, file *content.UpdateFile) error {
	if err := errors.Join(g.checkDialing(), checkSource(file.SourceEndpoint.URI)); err != nil {
		return err
	}
	if sum := file.Checksum; sum != nil && sum.Checksum != "" && checksums[sum.Algorithm] == nil {
		return vapi.InvalidArgument("The checksum's algorithm must be MD5, SHA1, SHA256 or SHA512.")
	}
	running := 0
	for _, other := range g.updates.sessions {
		if other.owner == s.owner {
			running += other.pulls
		}
	}
	if running >= pullsPerUser {
		return badRequest("unable_to_allocate_resource", "A user can pull %d files at once.", pullsPerUser)
	}
	s.pulls++
	spec := *file
	g.pulls.Go(func() {
		size, err := g.pull(s.pulling, s.owner, s.LibraryItemID, spec)
		g.updates.Lock()
		defer g.updates.Unlock()
		noteTransfer(file, size, err)
		if err != nil {
			s.end(failed, err.Error())
		}
		s.pulls--
		s.settle()
	})
	return nil
}

func (g *Guard) pull(ctx context.Context, user authz.AccountKey, item string, file content.UpdateFile) (size int64, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = errors.New(panicText(cause))
		}
	}()
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, file.SourceEndpoint.URI, nil)
	if err != nil {
		return 0, err
	}
	// A file on one of this server's datastores is fetched with the user's own rights.
	if account := g.authenticator.Engine().State().AccountByKey(user); account != nil && request.URL.Host == g.upstream.Service.Listen.Host {
		request.Header.Set("Authorization", bearer+g.tokens.id(account, g.authenticator.Now().Add(time.Minute).Unix()))
	}
	reply, err := pullClient.Do(request)
	if err != nil {
		return 0, err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return 0, fmt.Errorf("the source answered with status %d", reply.StatusCode)
	}
	var source io.Reader = http.MaxBytesReader(nil, reply.Body, largestPull)
	if sum := file.Checksum; sum != nil && sum.Checksum != "" {
		source = &verifiedReader{source, checksums[sum.Algorithm](), sum.Checksum}
	}
	return g.storeFile(item, file.Name, source)
}

// A verifiedReader fails at its end if the checksum is another.
type verifiedReader struct {
	source io.Reader
	sum    hash.Hash
	want   string
}

func (r *verifiedReader) Read(data []byte) (int, error) {
	n, err := r.source.Read(data)
	r.sum.Write(data[:n])
	if errors.Is(err, io.EOF) {
		if got := hex.EncodeToString(r.sum.Sum(nil)); !strings.EqualFold(got, r.want) {
			return n, fmt.Errorf("checksum mismatch: actual=%s, expected=%s", got, r.want)
		}
	}
	return n, err
}

// probe says whether a source can be reached, and by which certificate it is known.
func (g *Guard) probe(c *restCall) error {
	if err := g.checkDialing(); err != nil {
		return err
	}
	result := content.ProbeResult{Status: "SUCCESS"}
	err := checkSource(c.body.Endpoint.URI)
	if err == nil {
		result.SSLThumbprint, err = thumbprintOf(c.request.Context(), c.body.Endpoint.URI)
	}
	if err != nil {
		result.Status, result.ErrorMessages = "INVALID_URL", []rest.LocalizableMessage{{DefaultMessage: err.Error()}}
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		result.Status, result.SSLThumbprint = "CERTIFICATE_ERROR", soap.ThumbprintSHA1(untrusted.UnverifiedCertificates[0])
	}
	return answer(c, result)
}

func thumbprintOf(ctx context.Context, uri string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodHead, uri, nil)
	if err != nil {
		return "", err
	}
	reply, err := probeClient.Do(request)
	if err != nil {
		return "", err
	}
	defer reply.Body.Close()
	if reply.TLS == nil {
		return "", nil
	}
	return soap.ThumbprintSHA1(reply.TLS.PeerCertificates[0]), nil
}
