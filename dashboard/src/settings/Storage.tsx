import { useState } from "preact/hooks";
import { call, isOperator } from "../api/client";
import { useAction, useQuery } from "../api/hooks";
import { sentence } from "../api/wording";
import { Button } from "../ui/controls";
import { formatBytes, formatDate } from "../ui/format";
import { Card, Notice, Outcome } from "../ui/layout";
import { Meter } from "../ui/Meter";

async function backUp(): Promise<string> {
  const { path, bytes } = await call("storage.backup");
  return `${formatBytes(bytes)} saved as ${path}`;
}

async function check(): Promise<string> {
  const { ok, sessions, problems } = await call("storage.check");
  if (!ok) throw new Error(problems.map((problem) => sentence(problem)).join(" "));
  return `No damage found. Sessions checked: ${sessions}.`;
}

function Upkeep() {
  const action = useAction();
  const [result, setResult] = useState("");
  const run = (work: () => Promise<string>) => action.run(async () => setResult(await work()));
  const busy = action.state === "busy";
  return (
    <Card title="Upkeep" actions={<Outcome action={action} part="badge" done="Done" />}>
      <p class="muted">Both can run while something is being recorded.</p>
      <div class="row">
        <Button icon="download" disabled={busy} onClick={() => run(backUp)}>
          Back up now
        </Button>
        <Button icon="check" disabled={busy} onClick={() => run(check)}>
          Check the recordings
        </Button>
      </div>
      <Notice level={action.error ? "bad" : "good"}>{action.error ?? (!busy && result)}</Notice>
    </Card>
  );
}

const showWarning = ({ kind, message }: { kind: string; message: string }) => (
  <Notice key={kind} level="warn">
    {sentence(message)}
  </Notice>
);

export function Storage() {
  const { data, error } = useQuery("storage.status", {}, ["storage", "session_deleted"]);
  if (!data) return <Notice level="bad">{error}</Notice>;
  // The banner above has the gravest already.
  const warnings = data.warnings.filter(({ message }) => message !== data.message);
  const backupWarnings = warnings.filter(({ kind }) => kind.startsWith("backup_"));
  const otherWarnings = warnings.filter(({ kind }) => !kind.startsWith("backup_"));
  return (
    <div class="cards">
      <Card title="Disk space">
        <p>
          <b class="value large">{formatBytes(data.free_bytes)}</b> free of {formatBytes(data.total_bytes)}
        </p>
        <Meter value={data.total_bytes - data.free_bytes} max={data.total_bytes} />
        <p class="muted">Recordings take {formatBytes(data.database_bytes)}.</p>
        {otherWarnings.map(showWarning)}
      </Card>
      <Card title="Backups">
        <p>
          {data.backup.last === null ? (
            "There is no backup in the backup folder."
          ) : (
            <>
              The newest is from <b>{formatDate(data.backup.last)}</b>.
            </>
          )}
        </p>
        {data.backup.failed !== null && <p>An attempt failed on {formatDate(data.backup.failed)}.</p>}
        {backupWarnings.map(showWarning)}
      </Card>
      {isOperator.value && <Upkeep />}
    </div>
  );
}
