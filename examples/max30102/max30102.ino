// Prints the red and infrared light of a MAX30102, 100 lines a second, for perfusiond's text driver:
//
//     perfusionctl devices add finger text /dev/ttyACM0 rate_hz=100
//
// NOT TRIED ON HARDWARE. It needs the library "SparkFun MAX3010x Pulse and Proximity Sensor Library".
// Connect the module's SDA and SCL to the board's I2C pins, and its supply as the module's maker says.
#include <MAX30105.h>
#include <Wire.h>

// Many cheap modules have their two LEDs exchanged, which gives a saturation that is far too low. To check
// yours, set LED_MODE to 1 for a moment: if it does not glow red, set this to true.
const bool LEDS_ARE_EXCHANGED = false;

const byte LED_MODE = 2;         // red and infrared
const byte LED_CURRENT = 60;     // in steps of 0.2 mA; lower it if the counts stay at 262143
const int SAMPLES_PER_S = 400;   // the sensor's own clock paces the lines, so loop() has no delay()
const byte SAMPLES_PER_LINE = 4; // the sensor averages them
const int PULSE_WIDTH_US = 411;  // gives 18 bits
const int FULL_SCALE_NA = 16384;

MAX30105 sensor;

void setup()
{
    Serial.begin(115200);
    while (!sensor.begin(Wire, I2C_SPEED_FAST)) {
        Serial.println("No sensor answers: check its wires.");
        delay(1000);
    }
    sensor.setup(LED_CURRENT, SAMPLES_PER_LINE, LED_MODE, SAMPLES_PER_S, PULSE_WIDTH_US, FULL_SCALE_NA);
}

void loop()
{
    // getRed() and getIR() each wait for a new sample. Only the queue gives both colours of the same one.
    sensor.check();
    while (sensor.available()) {
        uint32_t first = sensor.getFIFORed();
        uint32_t second = sensor.getFIFOIR();
        sensor.nextSample();

        Serial.print("red:");
        Serial.print(LEDS_ARE_EXCHANGED ? second : first);
        Serial.print(",ir:");
        Serial.println(LEDS_ARE_EXCHANGED ? first : second);
    }
}
