import "uplot/dist/uPlot.min.css";
import "./styles/index.css";

import { render } from "preact";
import { connect } from "./api/client";
import { App } from "./shell/App";

render(<App />, document.getElementById("app") ?? document.body);
void connect();
