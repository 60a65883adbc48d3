/** The frame around every screen: navigation, banners, and what the address asks for. */
import { useErrorBoundary } from "preact/hooks";
import { AlarmBar } from "../alarms/AlarmBar";
import { connection } from "../api/client";
import { messageOf } from "../api/hooks";
import { CuffWarning } from "../exams/CuffWarning";
import { ExamBanner } from "../exams/ExamBanner";
import { ImportDropZone } from "../sessions/Import";
import { devicesLoaded } from "../state/devices";
import { route } from "../state/router";
import { toasts } from "../state/toasts";
import { Empty, Notice } from "../ui/layout";
import { ConnectionBanner, StorageBanner } from "./banners";
import { LaserBanner } from "./LaserBanner";
import { Navigation } from "./Navigation";
import { RecordingBar } from "./RecordingBar";
import { SCREENS } from "./screens";
import { SignIn } from "./SignIn";

/** A fault in one screen leaves the banners, and with them the lasers' off, standing. */
function CurrentScreen() {
  const [error] = useErrorBoundary();
  const [first = "", ...rest] = route.value;
  const Screen = SCREENS.find(({ path }) => path === first)?.component;
  if (error)
    return (
      <Empty icon="warning" title="This screen has failed">
        Reload the page; recordings go on. {messageOf(error)}
      </Empty>
    );
  if (!Screen)
    return (
      <Empty icon="search" title="There is no such page">
        Choose one on the left.
      </Empty>
    );
  return <Screen parts={rest} />;
}

function Toasts() {
  return (
    <div class="toasts" role="status">
      {toasts.value.map(({ text, failed }) => (
        <Notice level={failed ? "bad" : "good"}>{text}</Notice>
      ))}
    </div>
  );
}

export function App() {
  if (connection.value === "signed_out")
    return (
      <>
        <CuffWarning />
        <SignIn />
      </>
    );
  return (
    <div class="shell">
      <Navigation />
      <header class="banners">
        <LaserBanner />
        <CuffWarning />
        <ConnectionBanner />
        <AlarmBar />
        <StorageBanner />
        <RecordingBar />
        <ExamBanner />
      </header>
      <main key={route.value.join("/")} tabIndex={0}>
        {devicesLoaded.value && <CurrentScreen />}
      </main>
      <Toasts />
      <ImportDropZone />
    </div>
  );
}
