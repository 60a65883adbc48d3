/* The UART, driven by its two interrupts. Each queue has one writer and one reader, so needs no lock. */
#include "firmware/cortex-m4/mps2.h"
#include "firmware/hal.h"

/* It holds the longest Boardlink frame, and is a power of two so that the counts can wrap. */
enum { QUEUE_SIZE = 2048 };

struct queue {
    uint32_t written, read; /* they count on and wrap */
    uint8_t bytes[QUEUE_SIZE];
};

static volatile struct queue incoming, outgoing;

static size_t queue_length(const volatile struct queue *queue)
{
    return queue->written - queue->read;
}

static void queue_push(volatile struct queue *queue, uint8_t byte)
{
    queue->bytes[queue->written % QUEUE_SIZE] = byte;
    queue->written++;
}

static uint8_t queue_pop(volatile struct queue *queue)
{
    uint8_t byte = queue->bytes[queue->read % QUEUE_SIZE];
    queue->read++;
    return byte;
}

static bool byte_received(void)
{
    return (mps2_uart.state & UART_RECEIVE) != 0;
}

static bool ready_to_send(void)
{
    return (mps2_uart.state & UART_SEND) == 0;
}

void uart_start(uint32_t baud)
{
    mps2_uart.baud_divider = MPS2_CLOCK_HZ / baud;
    mps2_uart.control = UART_SEND | UART_RECEIVE | UART_SEND_INTERRUPT | UART_RECEIVE_INTERRUPT;

    /* QEMU's model asks for input only once the data register has been read. */
    if (!byte_received())
        (void)mps2_uart.data;

    mps2_enable_irq(IRQ_UART_RECEIVE, PRIORITY_RECEIVE);
    mps2_enable_irq(IRQ_UART_SEND, PRIORITY_SEND);
}

/* With the queue full a byte stays in the UART, which holds the sender back. */
void uart_on_receive(void)
{
    mps2_uart.interrupts = UART_RECEIVE;
    while (byte_received() && queue_length(&incoming) < QUEUE_SIZE)
        queue_push(&incoming, (uint8_t)mps2_uart.data);
}

void uart_on_send(void)
{
    mps2_uart.interrupts = UART_SEND;
    if (ready_to_send() && queue_length(&outgoing) > 0)
        mps2_uart.data = queue_pop(&outgoing);
}

size_t hal_uart_read(uint8_t *bytes, size_t capacity)
{
    size_t size = 0;
    while (size < capacity && queue_length(&incoming) > 0)
        bytes[size++] = queue_pop(&incoming);

    /* A byte may have stayed in the UART while the queue was full. */
    if (size > 0)
        cortex_irq_set_pending = 1U << IRQ_UART_RECEIVE;
    return size;
}

bool hal_uart_write(const uint8_t *bytes, size_t size)
{
    if (size > QUEUE_SIZE - queue_length(&outgoing))
        return false;

    for (size_t i = 0; i < size; i++)
        queue_push(&outgoing, bytes[i]);

    /* An idle UART raises no interrupt by itself. */
    cortex_irq_set_pending = 1U << IRQ_UART_SEND;
    return true;
}
