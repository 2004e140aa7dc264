// Command apiserver runs kube-apiserver, etcd, the workload controllers and a stand-in kubelet in one process, for tests.
//
// It takes an empty directory for its state, listens on loopback only, prints one line of JSON
// with its address and credentials once it is ready, and exits when its standard input closes.
// With --no-workloads nothing makes or runs pods, which leaves the processor to whatever a benchmark measures.
package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"go.etcd.io/etcd/server/v3/embed"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/util/cert"
	"k8s.io/client-go/util/keyutil"
	"k8s.io/kubernetes/cmd/kube-apiserver/app"
)

const loopback = "127.0.0.1"

func main() {
	noWorkloads := len(os.Args) == 3 && os.Args[2] == "--no-workloads"
	if len(os.Args) != 2 && !noWorkloads {
		log.Fatal("usage: apiserver STATE_DIRECTORY [--no-workloads]")
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()

	ctx := context.Background()
	config := startAPIServer(os.Args[1], startEtcd(os.Args[1]))
	waitUntilReady(ctx, config)
	startControllers(ctx, config, !noWorkloads)
	check(json.NewEncoder(os.Stdout).Encode(map[string]string{
		"server": config.Host,
		"token":  config.BearerToken,
		"ca":     string(config.CAData),
	}))
	select {}
}

func startEtcd(dir string) string {
	anyPort := []url.URL{{Scheme: "http", Host: loopback + ":0"}}
	config := embed.NewConfig()
	config.Dir = filepath.Join(dir, "etcd")
	config.ListenClientUrls, config.AdvertiseClientUrls = anyPort, anyPort
	config.ListenPeerUrls, config.AdvertisePeerUrls = anyPort, anyPort
	config.InitialCluster = config.InitialClusterFromName(config.Name)
	config.EnableGRPCGateway = false
	config.UnsafeNoFsync = true
	config.LogLevel = "error"
	etcd := must(embed.StartEtcd(config))
	<-etcd.Server.ReadyNotify()
	return "http://" + etcd.Clients[0].Addr().String()
}

func startAPIServer(dir, etcdURL string) *rest.Config {
	write := func(name string, content []byte) string {
		path := filepath.Join(dir, name)
		check(os.WriteFile(path, content, 0o600))
		return path
	}
	certificate, key, err := cert.GenerateSelfSignedCertKey(loopback, nil, []string{"localhost"})
	check(err)
	token := rand.Text()
	signingKey := write("service-accounts.key", must(keyutil.MakeEllipticPrivateKeyPEM()))
	port := freePort()

	command := app.NewAPIServerCommand()
	command.SetArgs([]string{
		"--etcd-servers=" + etcdURL,
		"--bind-address=" + loopback,
		"--advertise-address=" + loopback,
		// The reconciler refuses to advertise a loopback address.
		"--endpoint-reconciler-type=none",
		fmt.Sprintf("--secure-port=%d", port),
		"--tls-cert-file=" + write("server.crt", certificate),
		"--tls-private-key-file=" + write("server.key", key),
		"--token-auth-file=" + write("tokens.csv", []byte(token+",admin,admin,system:masters\n")),
		"--authorization-mode=RBAC",
		"--service-account-issuer=https://" + loopback,
		"--service-account-key-file=" + signingKey,
		"--service-account-signing-key-file=" + signingKey,
		"--service-cluster-ip-range=10.96.0.0/16",
		"--allow-privileged=true",
		// No controller here would remove the finalizer that the first puts on claims, or the second's taint on nodes.
		"--disable-admission-plugins=StorageObjectInUseProtection,TaintNodesByCondition",
	})
	go func() { log.Fatal("kube-apiserver stopped: ", command.Execute()) }()

	return &rest.Config{
		Host:            fmt.Sprintf("https://%s:%d", loopback, port),
		BearerToken:     token,
		TLSClientConfig: rest.TLSClientConfig{CAData: certificate},
		QPS:             -1,
		WarningHandler:  rest.NoWarnings{},
	}
}

func waitUntilReady(ctx context.Context, config *rest.Config) {
	client := kubernetes.NewForConfigOrDie(config)
	check(wait.PollUntilContextTimeout(ctx, 200*time.Millisecond, 3*time.Minute, true, func(ctx context.Context) (bool, error) {
		if client.Discovery().RESTClient().Get().AbsPath("/readyz").Do(ctx).Error() != nil {
			return false, nil
		}
		_, err := client.CoreV1().Namespaces().Get(ctx, metav1.NamespaceDefault, metav1.GetOptions{})
		return err == nil, nil
	}))
}

func freePort() int {
	listener := must(net.Listen("tcp", loopback+":0"))
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
