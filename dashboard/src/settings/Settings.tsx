import { identity, isOperator } from "../api/client";
import type { ScreenProps } from "../shell/screens";
import { href } from "../state/router";
import { Page } from "../ui/layout";
import { Audit } from "./Audit";
import { Calibration } from "./Calibration";
import { Clinic } from "./Clinic";
import { Devices } from "./Devices";
import { Storage } from "./Storage";
import { Tokens } from "./Tokens";

const TABS = [
  { path: "devices", label: "Devices", component: Devices },
  { path: "calibration", label: "Calibration", component: Calibration },
  { path: "clinic", label: "Clinic", component: Clinic },
  { path: "tokens", label: "Tokens", component: Tokens, forOperators: true },
  { path: "storage", label: "Disk space", component: Storage },
  { path: "audit", label: "Audit trail", component: Audit, forOperators: true },
];

export function Settings({ parts: [path] }: ScreenProps) {
  const tabs = TABS.filter((tab) => isOperator.value || !tab.forOperators);
  const current = tabs.find((tab) => tab.path === path) ?? tabs[0];
  return (
    <Page title="Settings" subtitle={`Signed in as “${identity.value?.name}” (${identity.value?.role})`}>
      <nav class="segmented tabs" aria-label="Settings">
        {tabs.map((tab) => (
          <a href={href("settings", tab.path)} aria-current={tab === current ? "page" : undefined}>
            {tab.label}
          </a>
        ))}
      </nav>
      {current && <current.component />}
    </Page>
  );
}
