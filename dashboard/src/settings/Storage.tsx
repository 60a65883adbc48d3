import { useState } from "preact/hooks";
import { call, isOperator } from "../api/client";
import { useAction, useQuery } from "../api/hooks";
import { Button } from "../ui/controls";
import { formatBytes } from "../ui/format";
import { Card, Notice, Outcome } from "../ui/layout";
import { Meter } from "../ui/Meter";

async function backUp(): Promise<string> {
  const { path, bytes } = await call("storage.backup");
  return `${formatBytes(bytes)} saved as ${path}`;
}

async function check(): Promise<string> {
  const { ok, sessions, problems } = await call("storage.check");
  if (!ok) throw new Error(problems.join(" "));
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

export function Storage() {
  const { data, error } = useQuery("storage.status", {}, ["storage", "session_deleted"]);
  if (!data) return <Notice level="bad">{error}</Notice>;
  return (
    <div class="cards">
      <Card title="Disk space">
        <p>
          <b class="value large">{formatBytes(data.free_bytes)}</b> free of {formatBytes(data.total_bytes)}
        </p>
        <Meter value={data.total_bytes - data.free_bytes} max={data.total_bytes} />
        <p class="muted">Recordings take {formatBytes(data.database_bytes)}.</p>
      </Card>
      {isOperator.value && <Upkeep />}
    </div>
  );
}
