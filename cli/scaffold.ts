export const SCHEMA_FILE = ".schema/application.json";

/** The files of a new repository, by path, for Applications by name, or else a sample. The schema is generated apart. */
export function repositoryFiles(sample: string, found: ReadonlyMap<string, string>): Record<string, string> {
  const [name = sample] = found.keys();
  const applications = found.size > 0 ? [...found] : [[sample, application(sample)]];
  return {
    ...Object.fromEntries(applications.map(([file, text]) => [`apps/${file}.yaml`, text])),
    "README.md": readme(name),
    ".github/workflows/skysail-diff.yml": PULL_REQUEST_WORKFLOW,
    ".gitignore": "# The state of `skysail dev`, which holds tokens.\n.skysail/\n",
  };
}

function application(name: string): string {
  return `# yaml-language-server: $schema=../${SCHEMA_FILE}
apiVersion: core.oam.dev/v1beta1
kind: Application
metadata:
  name: "${name}"
spec:
  components:
    # \`skysail show webservice\` lists a type's properties.
    - name: "${name}"
      type: webservice
      properties:
        image: nginx:1.27
        ports:
          - port: 80
            expose: true
      traits:
        - type: scaler
          properties:
            replicas: 1
  policies:
    # \`local\` is the default cluster. \`skysail cluster list\` shows the others.
    - name: staging
      type: topology
      properties:
        clusters: [local]
        namespace: ${name}-staging
    - name: production
      type: topology
      properties:
        clusters: [local]
        namespace: ${name}-production
    - name: production-size
      type: override
      properties:
        components:
          - type: webservice
            traits:
              - type: scaler
                properties:
                  replicas: 3
  workflow:
    steps:
      # The Application owns these two namespaces. To use ones that exist, remove this group and edit the policies.
      - name: namespaces
        type: step-group
        subSteps:
          - name: staging-namespace
            type: apply-object
            properties:
              value: { apiVersion: v1, kind: Namespace, metadata: { name: ${name}-staging } }
          - name: production-namespace
            type: apply-object
            properties:
              value: { apiVersion: v1, kind: Namespace, metadata: { name: ${name}-production } }
      - name: to-staging
        type: deploy
        properties:
          policies: [staging]
      - name: sign-off
        type: approval
        properties:
          message: Staging is healthy. Release to production?
      - name: to-production
        type: deploy
        properties:
          policies: [production, production-size]
`;
}

function readme(name: string): string {
  return `# ${name}

Skysail delivers what is in \`apps/\`: to staging, then after an approval to production.

## Try it on this machine

\`\`\`sh
skysail dry-run -f apps --strict   # what each cluster would receive
skysail dev                        # Skysail with a simulated cluster; leave it running
\`\`\`

In another terminal:

\`\`\`sh
skysail login --dev .skysail
skysail up -f apps
skysail status ${name} --watch
skysail approval approve ${name}
\`\`\`

## Deliver from Git

Push this repository, then:

\`\`\`sh
skysail login https://YOUR-SKYSAIL
skysail source add ${name} --repo https://YOUR-REPOSITORY.git --branch main --path apps
\`\`\`

Give the webhook URL and secret that it prints to the Git host. Each push to \`main\` is then delivered.

## Pull requests

\`.github/workflows/skysail-diff.yml\` checks each pull request, and puts what every cluster would receive in the job's
summary. It needs no server. Set the repository variable \`SKYSAIL_PACKAGE\` to the Git URL or tarball URL from which npm
installs Skysail.

## Editors

The first line of \`apps/${name}.yaml\` gives editors that use the YAML language server a schema. After adding
definitions, renew it with \`skysail schema > ${SCHEMA_FILE}\`.
`;
}

const PULL_REQUEST_WORKFLOW = `name: Skysail diff
on: pull_request
permissions:
  contents: read
jobs:
  diff:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: Install Skysail
        env:
          SKYSAIL_PACKAGE: \${{ vars.SKYSAIL_PACKAGE }}
        run: |
          npm install --prefix "$RUNNER_TEMP/skysail" "\${SKYSAIL_PACKAGE:?set this repository variable; see README.md}"
          echo "$RUNNER_TEMP/skysail/node_modules/.bin" >> "$GITHUB_PATH"
      - name: Check
        run: skysail dry-run -f apps --strict > /dev/null
      - name: Diff
        run: skysail diff --base "origin/$GITHUB_BASE_REF" -f apps >> "$GITHUB_STEP_SUMMARY"
`;
