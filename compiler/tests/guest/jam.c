// `jam INTERFACE LENGTH` gives an interface a queue of that length. With 0 it is always full.
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/socket.h>

int main(int count, char **arguments) {
    if (count != 3) return 2;
    struct {
        struct nlmsghdr header;
        struct tcmsg place;
        struct rtattr kind;
        char name[8];
        struct rtattr options;
        struct tc_fifo_qopt queue;
    } request = {
        {.nlmsg_len = sizeof request, .nlmsg_type = RTM_NEWQDISC, .nlmsg_flags = NLM_F_REQUEST | NLM_F_CREATE | NLM_F_REPLACE},
        {.tcm_ifindex = if_nametoindex(arguments[1]), .tcm_handle = 1 << 16, .tcm_parent = TC_H_ROOT},
        {RTA_LENGTH(sizeof request.name), TCA_KIND}, "pfifo",
        {RTA_LENGTH(sizeof request.queue), TCA_OPTIONS}, {atoi(arguments[2])},
    };
    return send(socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE), &request, sizeof request, 0) < 0;
}
